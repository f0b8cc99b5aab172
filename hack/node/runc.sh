#!/bin/sh
# runc for a node that may not write cgroups. Rootless runc skips them, provided the container asks for none.
set -eu

previous=
for argument; do
	if [ "$previous" = --bundle ]; then
		spec=$(jq 'del(.linux.cgroupsPath, .linux.resources)' "$argument/config.json")
		printf %s "$spec" >"$argument/config.json"
	fi
	previous=$argument
done
exec runc --rootless=true "$@"
