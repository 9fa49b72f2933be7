#!/usr/bin/env bash
# Installs Debian 13's Blender 4.3 and Godot 3.6 into a folder of their own, on an older Debian.
# Run it as root. FOLDER/blender and FOLDER/godot3-server then work on this machine's screen and files.
set -euo pipefail
folder=$(realpath -m "${1:?usage: real_blender.sh FOLDER}")
system=$folder/system

if [ ! -x "$system/usr/bin/godot3-server" ]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    [ -x "$folder/blender" ] || debootstrap --variant=minbase trixie "$system" "$mirror" >/dev/null
    chroot "$system" apt-get update -qq
    DEBIAN_FRONTEND=noninteractive chroot "$system" apt-get install -qq -y --no-install-recommends \
        blender godot3-server libgl1-mesa-dri libegl1 libglx-mesa0 python3-numpy python3-requests >/dev/null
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
    exec chroot "$system" env --chdir="$PWD" PATH=/usr/bin "$@"
' sh "$(dirname "$(realpath "$0")")/system" "$(basename "$0")" "$@"
SCRIPT
chmod +x "$folder/blender"
ln -sf blender "$folder/godot3-server"
