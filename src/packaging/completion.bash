# shellcheck shell=bash
# Bash completion for temporank. Options and their choices come from the program's own help.
_temporank() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} help choices=""
  if ((COMP_CWORD == 1)); then
    choices="rank inspect convert generate export plot --help --version"
  elif [[ $word == -* || $before == --* ]]; then
    help=$("${COMP_WORDS[0]}" "${COMP_WORDS[1]}" --help 2>/dev/null)
    if [[ $word == -* ]]; then
      choices=$(grep -E '^  -' <<<"$help" | grep -oE -- '--[a-z][a-z-]*')
    elif [[ $help =~ "  $before "([a-z]+(\|[a-z]+)+) ]]; then
      choices=${BASH_REMATCH[1]//|/ }
    fi
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word" | sort -u)
}
complete -o default -F _temporank temporank
