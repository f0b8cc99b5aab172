#!/usr/bin/env bash
# Removes the demo's cluster. From the user's own cluster it removes only what the demo put there.
source "$(dirname "$0")/lib.sh"

if [ "${CLUSTER:-}" != current ]; then exec "$ROOT/hack/cluster.sh" down; fi

need helm kubectl
demo=$(kubectl get namespace proxycache-demo --ignore-not-found -o name)
[ -n "$demo" ] || die "the demo is not in the context $(kubectl config current-context)"
others=$(kubectl get proxycaches --all-namespaces --field-selector metadata.namespace!=proxycache-demo -o name)
kubectl delete "$demo"
if [ -n "$others" ]; then
	step "Leaving the operator, for the caches in other namespaces"
else
	helm uninstall proxycache-operator --namespace proxycache-system
	kubectl delete crd/proxycaches.proxycache.dev
fi
