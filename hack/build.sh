#!/usr/bin/env bash
# build.sh [DIR [PACKAGE...]] builds the programs, stamped with VERSION: by default all of them, into bin/.
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

output=${1:-bin}
packages=("${@:2}")
if ((${#packages[@]} == 0)); then packages=(./runtime/cmd/* ./controllers/cmd/*); fi

step "Building $(basename -a "${packages[@]}" | xargs) at $VERSION"
go build -v -o "$output/" \
	-ldflags "-s -w -X github.com/proxycache/proxycache/runtime/version.stamp=$VERSION" "${packages[@]}" 2>&1 | progress
