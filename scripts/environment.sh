# Shared by the scripts: moves to the checkout, and makes and activates its virtual environment.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Installs the package with the given extras, unless that was done since pyproject.toml last changed.
prepare_environment() {
  local python=${PYTHON:-python3} stamp=".venv/installed$1"
  if [[ ! -f .venv/bin/activate ]]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "jaxanneal needs Python 3.11 or later. Name one, as in: PYTHON=python3.12 $0" >&2
      exit 2
    fi
    "$python" -m venv .venv
  fi
  source .venv/bin/activate
  if [[ ! $stamp -nt pyproject.toml ]]; then
    echo "Installing into .venv; the first time takes a minute or two." >&2
    python -m pip install --quiet --disable-pip-version-check --editable ".$1"
    touch "$stamp"
  fi
}

run_tests() {
  python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder "$@"
}
