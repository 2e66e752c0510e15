#!/usr/bin/env bash
# Tries the .deb as a lab would meet it: in a minimal Debian with no Python, as a user, under X,
# from a read-only folder. Then upgrades, removes and purges it. It needs root and debootstrap.
#
#     xvfb-run packaging/linux/trial.sh dist/mcdesk_*.deb [SUITE [MIRROR]]
set -euo pipefail

if [ -z "${IN_OWN_MOUNTS:-}" ]; then  # so that no mount outlives the trial
    work=$(mktemp -d)
    trap 'rm -rf --one-file-system "$work"' EXIT
    IN_OWN_MOUNTS=$work unshare --mount "$0" "$@"
    exit
fi

package=$(realpath "$1") work=$IN_OWN_MOUNTS root=$IN_OWN_MOUNTS/root

say() { echo "== $*"; }
as_root() { chroot "$root" env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"; }
as_student() {
    chroot --userspec=student:student "$root" env -i --chdir=/home/student PATH=/usr/bin \
        HOME=/home/student LANG=C.UTF-8 DISPLAY="$DISPLAY" XAUTHORITY=/tmp/authority "$@"
}
apt() { as_root apt-get -qqy --no-install-recommends -o Dpkg::Use-Pty=0 "$@" >>"$work/apt.log"; }
students_files() { (cd "$root/home/student" && find . -type f -exec md5sum {} + | sort); }

say "Making a minimal ${2:-bookworm}"
debootstrap --variant=minbase "${2:-bookworm}" "$root" ${3:+"$3"} >"$work/debootstrap.log"
mkdir -p "$root/tmp/.X11-unix"
mount --types proc proc "$root/proc"
mount --types tmpfs --options mode=1777 tmpfs "$root/dev/shm"
mount --bind /tmp/.X11-unix "$root/tmp/.X11-unix"
[ -z "${XAUTHORITY:-}" ] || install --mode 644 "$XAUTHORITY" "$root/tmp/authority"
as_root useradd --create-home student

say "Installing"
cp "$package" "$root/tmp/first.deb"
apt install /tmp/first.deb
[ -z "$(find "$root/usr/bin" -name 'python*')" ]
echo "max_workers = 1" >>"$root/etc/mcdesk/settings.toml"

say "The self-test, from a read-only folder"
mount --bind --options ro "$root/usr/lib/mcdesk" "$root/usr/lib/mcdesk"
as_student mcdesk --self-test | tee "$work/self-test.log"
grep -q "on xcb" "$work/self-test.log"
grep -q "cap on workers 1" "$work/self-test.log"
umount "$root/usr/lib/mcdesk"

say "Upgrading"
as_student cp /usr/lib/mcdesk/_internal/mcdesk/resources/start.toml mine.toml
as_student sh -c 'mkdir -p .config/mcdesk && echo theme=dark >>.config/mcdesk/mcdesk.conf'
before=$(students_files)
dpkg-deb --raw-extract "$package" "$work/next"
sed -i '/^Version:/s/$/+1/' "$work/next/DEBIAN/control"
dpkg-deb -Znone --build "$work/next" "$root/tmp/next.deb" >/dev/null
apt install /tmp/next.deb
as_root dpkg-query --show mcdesk | grep '+1$'
as_root dpkg --verify mcdesk | grep -v settings.toml && exit 1
as_student mcdesk run mine.toml --workers 2 2>&1 | grep "cut to 1"

say "Removing"
apt remove mcdesk
[ -z "$(find "$root/usr" -name '*mcdesk*')" ]
grep -q "^max_workers = 1" "$root/etc/mcdesk/settings.toml"
apt purge mcdesk
[ ! -e "$root/etc/mcdesk" ]
[ "$(students_files)" = "$before" ]
say "All held"
