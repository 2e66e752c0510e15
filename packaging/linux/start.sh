#!/bin/sh
# Starts mcdesk, even from a stick whose files cannot be marked as programs:  sh start.sh
set -eu
here=$(dirname "$(readlink -f "$0")")

if [ -x "$here/mcdesk" ]; then
    exec "$here/mcdesk" "$@"
fi

copy=$(mktemp -d "${TMPDIR:-/tmp}/mcdesk-copy-XXXXXX")
trap 'chmod -R u+w "$copy"; rm -rf "$copy"' EXIT
trap 'exit 130' HUP INT TERM
echo "No program can start from $here, so mcdesk runs from a temporary copy." >&2
cp -R "$here/mcdesk" "$here/_internal" "$here/licences" "$copy"
chmod u+x "$copy/mcdesk"
"$copy/mcdesk" "$@"
