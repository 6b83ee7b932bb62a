#!/bin/sh
# Install the device side of edgehar, a bundle and the systemd unit, from a checkout on the Pi:
#     sudo examples/raspberry_pi/install.sh BUNDLE
# DESTDIR puts everything below another folder.
set -eu

bundle=${1:?name the folder that \`edgehar export\` wrote}
here=$(cd "$(dirname "$0")" && pwd)
home=${DESTDIR:-}/opt/edgehar
if [ ! -f "$bundle/manifest.json" ]; then
    echo "There is no $bundle/manifest.json. Copy the folder that \`edgehar export\` wrote here, and name it." >&2
    exit 2
fi

python3 -m venv "$home/venv"
"$home/venv/bin/pip" install "$here/../..[pi]"
if ! "$home/venv/bin/python" -I -c 'import numpy'; then
    echo "NumPy does not load. On a 32-bit system it needs: sudo apt install libopenblas0. Then run this again." >&2
    exit 2
fi

# The new bundle takes the old one's place only once it has loaded.
rm -rf "$home/bundle.new"
cp -RL "$bundle" "$home/bundle.new"
"$home/venv/bin/python" -I -c 'import sys, edgehar; print("Engine:", edgehar.Recognizer(sys.argv[1]).engine)' "$home/bundle.new"
rm -rf "$home/bundle"
mv "$home/bundle.new" "$home/bundle"
cp "$here/log_activities.py" "$home/"
chmod -R a+rX "$home"

bin=${DESTDIR:-}/usr/local/bin
mkdir -p "$bin"
[ -e "$bin/edgehar" ] || ln -sf "$home/venv/bin/edgehar" "$bin/edgehar"

unit=${DESTDIR:-}/etc/systemd/system/edgehar.service
[ -e "$unit" ] || install -D -m 644 "$here/edgehar.service" "$unit"

# A service that is running still has the old bundle in memory.
if [ -z "${DESTDIR:-}" ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl try-restart edgehar
fi

echo "Watch it:    edgehar stream $home/bundle --source mpu6050"
echo "Run at boot: sudo systemctl enable --now edgehar"
