#!/usr/bin/env bash
# Runs the Go benchmarks, then those that need a real cluster.
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

KUBEBUILDER_ASSETS=$(hack/envtest.sh)
export KUBEBUILDER_ASSETS

step "Benchmarking the cache and the reconciler"
go test -p 1 -timeout 30m -run '^$' -bench "${RUN:-.}" -benchmem ./runtime/cache ./controllers/...

if [ -z "$(go test -tags e2e -list "${RUN:-.}" ./hack/e2e | sed -n '/^Benchmark/p')" ]; then exit; fi
if hack/cluster.sh available; then
	hack/e2e.sh bench
else
	step "Skipping the benchmarks that need a cluster"
fi
