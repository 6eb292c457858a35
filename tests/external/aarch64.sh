#!/bin/bash
# Cross-compiles the plugin for aarch64, and runs pytest with these arguments on Debian's Python for it, under qemu-user.
# All is kept in build/aarch64. The Python on the path needs this package, pytest, CMake and SWIG.
set -euo pipefail
cd "$(dirname "$0")/../.."
top=$PWD/build/aarch64
root=$top/root site=$top/site python=$top/python

if ! hash aarch64-linux-gnu-g++ qemu-aarch64; then
  echo "apt-get install g++-aarch64-linux-gnu qemu-user" >&2
  exit 1
fi

# Unpacked and not installed, so that the machine's own packages stay as they are.
if [ ! -x "$python" ]; then
  mkdir -p "$top"/apt/{lists,archives}/partial
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State::status=/dev/null
    -o Dir::State="$top/apt" -o Dir::Cache="$top/apt" -o Debug::NoLocking=1)
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
  for package in "$top"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
  printf '#!/bin/bash\nexec qemu-aarch64 -L %q %q "$@"\n' "$root" "$root/usr/bin/python3" > "$python"
  chmod +x "$python"
fi

version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')

# The packages that have compiled parts, in this machine's versions. The others come from its own environment.
compiled=$(python -m pip list --format freeze | grep -iE '^(openmm|numpy|scipy|netcdf4|pydantic|hypothesis)==')
if [ "$compiled" != "$(cat "$site/compiled.txt" 2>/dev/null)" ]; then
  rm -rf "$site"
  python -m pip install --quiet --no-compile --only-binary :all: --target "$site" --requirement <(echo "$compiled") \
    --python-version "$version" --platform=manylinux{2014,_2_{17..34}}_aarch64
  echo "$compiled" > "$site/compiled.txt"
fi
PYTHONPATH=$site:$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
export PYTHONPATH PYTEST_DISABLE_PLUGIN_AUTOLOAD=1

rm -rf "$site/openmm_ptopt"
tar --create --exclude _native openmm_ptopt | tar --extract --directory "$site"
cmake -S plugin -B "$top/plugin" --log-level WARNING -DPTOPT_WERROR=ON -DCMAKE_INSTALL_PREFIX="$site" \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_CXX_FLAGS="-idirafter '$root/usr/include'" -DPython_EXECUTABLE="$python" \
  -DPython_INCLUDE_DIR="$root/usr/include/python$version"
cmake --build "$top/plugin" --target install

exec "$python" -P -m pytest "$@"
