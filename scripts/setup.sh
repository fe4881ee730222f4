# Shared by the scripts beside it, which set $root to the project's folder first.

# Install the Debian packages that are missing, or print the command that would.
system_packages() {
    if ! command -v dpkg-query >/dev/null; then
        [ "$(uname)" != Linux ] || echo "Install your system's equivalents of these Debian packages: $*" >&2
        return 0
    fi
    local package missing=() as_root=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo -n)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    local install=("${apt[@]}" install -y --no-install-recommends "${missing[@]}")
    if "${as_root[@]}" true 2>/dev/null; then
        echo "Installing ${missing[*]}" >&2
        if "${install[@]}" >/dev/null 2>&1 || { "${apt[@]}" update && "${install[@]}" >/dev/null; }; then
            return 0
        fi
    fi
    echo "Some system packages are missing. To install them, run: sudo apt-get install ${missing[*]}" >&2
}

# Print the first suitable Python, preferring those for which python-rtmidi has a wheel.
find_python() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3.12 python3.11 python3 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return 0
        fi
    done
    echo "rtfd needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 1
}

# Make .venv, install the project in it with the given extra, and put it first on the PATH.
python_environment() {
    local extra=${1:-} venv=$root/.venv python
    if [ ! -x "$venv/bin/pip" ]; then
        python=$(find_python)
        "$python" -c 'import ensurepip' 2>/dev/null || system_packages python3-venv
        "$python" -m venv "$venv"
    fi
    local installed=$venv/installed-${extra:-base}.toml
    if ! cmp -s "$root/pyproject.toml" "$installed"; then
        echo "Installing rtfd and its libraries in $venv" >&2
        "$venv/bin/pip" install --quiet --disable-pip-version-check --editable "$root${extra:+[$extra]}"
        cp "$root/pyproject.toml" "$installed"
    fi
    export PATH=$venv/bin:$PATH
}
