#!/usr/bin/env bash
# tempus_source.sh FOLDER: fetches the sources of Debian's Trilinos into FOLDER, and prints where
# Tempus is among them. Debian builds Trilinos without it. The system's apt is left as it is.
set -euo pipefail
mkdir -p "$1"
cd "$1"
if [[ ! -d packages/tempus ]]; then
  mkdir -p lists/partial none
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Label: Debian' | sort -u |
    sed 's|.*|deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] & main|' >sources.list
  apt=(apt-get -qq -o "Dir::Etc::sourcelist=$PWD/sources.list" -o "Dir::Etc::sourceparts=$PWD/none"
    -o "Dir::State::lists=$PWD/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)
  "${apt[@]}" update >&2
  "${apt[@]}" source --download-only trilinos >&2
  tar xf trilinos_*.orig.tar.* --strip-components=1 --wildcards '*/packages/tempus/src' \
    '*/packages/tempus/cmake'
  rm -r trilinos_* lists
fi
echo "$PWD/packages/tempus"
