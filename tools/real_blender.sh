#!/usr/bin/env bash
# Installs Debian 13's Blender 4.3 into a folder of its own, on an older Debian. Run it as root.
# It writes FOLDER/blender, which runs that Blender on this machine's screen and files.
set -euo pipefail
folder=$(realpath -m "${1:?usage: real_blender.sh FOLDER}")
system=$folder/system

if [ ! -x "$folder/blender" ]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    debootstrap --variant=minbase trixie "$system" "$mirror" >/dev/null
    chroot "$system" apt-get update -qq
    DEBIAN_FRONTEND=noninteractive chroot "$system" apt-get install -qq -y --no-install-recommends \
        blender libgl1-mesa-dri libegl1 libglx-mesa0 python3-numpy python3-requests >/dev/null
fi

# The mounts are private to each run, and go when it ends.
cat >"$folder/blender" <<'SCRIPT'
#!/bin/sh
exec unshare --mount sh -ec '
    system=$1; shift
    for shared in /proc /dev /tmp "${TMPDIR:-/tmp}" "$HOME" "$PWD"; do
        mkdir -p "$system$shared"
        mount --rbind "$shared" "$system$shared"
    done
    exec chroot "$system" env --chdir="$PWD" PATH=/usr/bin blender "$@"
' sh "$(dirname "$(realpath "$0")")/system" "$@"
SCRIPT
chmod +x "$folder/blender"
