"""Each export is read rightly at once, or else with one of the sets of options that its messages advise."""
import random
import re
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from support.program import apart, run, scores

OPTION = r"""--[a-z-]+(?: (?:'[^']*'|(?!(?:and|or|if|to|where|drops)\b)[\w:=!|%,]*[\w%]|,$))?"""


def calls(seed, step):
    """Rows of a time, two nodes and a weight."""
    dice = random.Random(seed)
    time = datetime(2024, 3, 4)
    for _ in range(150):
        time += dice.randrange(1, 9) * step
        yield (time, *dice.sample(range(11, 25), 2), dice.choice([dice.randrange(1, 999), dice.randrange(1000, 9000)]))


def dated(form):
    return "time,source,target", lambda t, a, b, w: f'"{t:{form}}",{a},{b}'


def spelt(source, target):
    return "time,source,target", lambda t, a, b, w: f"{t},{source.format(a)},{target.format(b)}"


WEIGHTS = "--weight 4 --weight-unit 3000"
# Each kind has a header, the text of a row, and the options that its user would give anyway.
KINDS = {
    "day or month first": dated("%m/%d/%Y %H:%M"),
    "the same with points": dated("%d.%m.%y %I:%M %p"),
    "year first": dated("%y/%m/%d %H:%M:%S"),
    "packed": dated("%y%m%d%H%M%S"),
    "packed without seconds": dated("%y%m%d%H%M"),
    "joined by a line": dated("%Y%m%d_%H%M%S"),
    "mail": dated("%a, %d %b %Y %H:%M:%S +0000 (GMT)"),
    "parts of a date": ("day,month,year,hour,minute,from,to", lambda t, a, b, w: f"{t:%d,%m,%Y,%H,%M},{a},{b}"),
    "parts and a clock": ("year,month,day,time,from,to", lambda t, a, b, w: f"{t:%Y,%m,%d,%H:%M},{a},{b}"),
    "a row of types": ("time,source,target\ndatetime64[ns],int64,varchar(9)", lambda t, a, b, w: f"{t},{a},{b}"),
    "tabs and spaces": ("time\tsource\ttarget", lambda t, a, b, w: f"{t:%FT%T}\t{a}" + " \t"[w % 30 > 0] + str(b)),
    "stations": ("Start date,Start station,Start terminal,End station,End terminal",
                 lambda t, a, b, w: f"{t},Street {a},300{a},Street {b},300{b}"),
    "a name beside its id": ("when,p,q,r,s", lambda t, a, b, w: f"{t},P{a},9{a},P{b},9{b}", "--time 1"),
    "prefixes": spelt("+4477009001{}", "077009001{}"),
    "case": spelt("ÄB{}", "äb{}"),
    "display names": spelt("N. N. <P{}@a.org>", "p{}@a.org"),
    "lists": spelt("p{}@a.org", "['p{}@a.org']"),
    "own log": ("time,source,target,way", lambda t, a, b, w: f"{t},{a},{b},OUT" if w % 2 else f"{t},{b},{a},IN",
                "--directed"),
    "head first": ("time,head,tail", lambda t, a, b, w: f"{t},{a},{b}", "--directed"),
    "thousands": ("time,source,target,w", lambda t, a, b, w: f'{t},{a},{b},"{w:,}"', WEIGHTS),
    "thousands with cents": ("time;source;target;w", lambda t, a, b, w: f"{t};{a};{b};{w:,}".replace(",", ".") + ",00",
                             WEIGHTS),
    "thousands by points": ("time;source;target;w", lambda t, a, b, w: f"{t};{a};{b};{w:,}".replace(",", "."), WEIGHTS),
    "thousands by blanks": ("time;source;target;w", lambda t, a, b, w: f"{t};{a};{b};{w:,}".replace(",", " "), WEIGHTS),
}
LONG = {"years": dated("%Y"), "months": dated("%Y-%m"), "packed months": dated("%Y%m")}


def by_node():
    found = scores("temporank.h5")
    return found.rename(lambda label: re.findall(r"\d+", label)[0][-2:])


def expect_right(options, want, depth=0):
    """Follows the advice of the first refusal or doubt of the reading, and returns whether some way ends well."""
    done = run(f"rank in {options}", status=None)
    said = [line for line in done.stderr.split("\nnetwork:")[0].splitlines() if re.match("warning|temporank:", line)]
    if done.returncode == 0 and by_node().index.is_unique and apart(by_node(), want) < 1e-9:
        return True
    if depth > 0:  # Of two ways that are offered, such as day or month first, one is rightly wrong.
        return False
    assert said, f"a silent misread with {options}"
    advised = [shlex.split(one) for one in re.findall(f"{OPTION}(?: {OPTION})*", said[0].split(";")[-1])]
    assert ["--skip-bad-rows"] not in advised
    return any(expect_right(f"{options} {shlex.join(one)}", want, depth + 1) for one in advised)


@pytest.mark.parametrize("kind", [*KINDS, *LONG])
def test_the_advised_options_give_the_right_network(kind):
    header, row, *options = (KINDS | LONG)[kind]
    window = "1y" if kind in LONG else "3h"
    options = " ".join([f"--window {window} --no-reliability", *options])
    rows = list(calls(len(kind), timedelta(days=9) if kind in LONG else timedelta(minutes=8)))
    Path("clean").write_text("time,source,target,w\n" + "".join("{},{},{},{}\n".format(*one) for one in rows))
    run(f"rank clean {options}")
    Path("in").write_text("\n".join([header, *(row(*one) for one in rows)]))
    assert expect_right(options, by_node())


def test_the_advised_period_leaves_out_a_clock_that_was_reset():
    rows = list(calls(1, timedelta(minutes=8)))
    Path("in").write_text("".join(f"{t.replace(year=2024 if k % 20 else 2000 - k % 3)},{a},{b}\n"
                                  for k, (t, a, b, _) in enumerate(rows)))
    advice = re.search(r"stray times.* pass (.*)", run("rank in --window 3h").stderr)[1]
    assert "142 contacts" in run(f"rank in --window 3h {advice}").stderr
