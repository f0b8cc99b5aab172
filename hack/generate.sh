#!/usr/bin/env bash
# Runs every go:generate line, with the generators on PATH.
source "$(dirname "$0")/lib.sh"

need controller-gen
go generate -C "$ROOT" ./...
