#!/bin/bash
# Runs the README's first command as an ordinary user, in a new Debian that has no compiler and no MPI, and then uses
# the program there. Making that system needs root, debootstrap and micromamba.
# usage: without_root.sh [COMMAND...]     The command, such as jobs/test.sh, then also runs there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
system=$(mktemp -d)
trap 'rm -rf --one-file-system "$system"' EXIT
chmod 755 "$system"

debootstrap --variant=minbase bookworm "$system" >/dev/null
chroot "$system" useradd --create-home user
mkdir -p "$system/home/user/temporank" "$system/etc/ssl/certs"
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
  tar -C "$checkout" --null -T - -c | tar -C "$system/home/user/temporank" -x
cp -L "$(command -v micromamba)" "$system/usr/local/bin"
cp -L /etc/ssl/certs/ca-certificates.crt "$system/etc/ssl/certs"
cp -L /etc/hosts /etc/resolv.conf "$system/etc"
chroot "$system" chown -R user: /home/user

# The mounts exist only in this namespace.
# shellcheck disable=SC2016 # The inner shells expand the variables.
unshare --mount --propagation private bash -ec '
  for folder in proc sys dev; do mount --rbind "/$folder" "$0/$folder"; done
  chroot --userspec=user:user "$0" env -i HOME=/home/user PATH=/usr/local/bin:/usr/bin:/bin \
    SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt bash -ec "
      if command -v cc g++ mpirun; then exit 1; fi
      cd ~/temporank
      jobs/quickstart.sh
      tests/system/try_installed.sh \$PWD/build/bin
      \"\$@\"" bash "$@"' "$system" "${@:-true}"
