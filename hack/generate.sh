#!/usr/bin/env bash
# Copies the release's version to where else it is needed, and runs every go:generate line with the generators on PATH.
source "$(dirname "$0")/lib.sh"

# rewrite FILE SCRIPT edits in place, which the seds of GNU and BSD do not agree on.
rewrite() {
	local edited
	edited=$(sed "$2" "$1")
	printf '%s\n' "$edited" >"$1"
}

rewrite "$CHART/Chart.yaml" "s|^version: .*|version: ${RELEASE#v}|"
rewrite "$ROOT/config/manager/manager.yaml" "s|image: $DEFAULT_REPOSITORY:.*|image: $DEFAULT_REPOSITORY:$RELEASE|"

need controller-gen
go generate -C "$ROOT" ./...
