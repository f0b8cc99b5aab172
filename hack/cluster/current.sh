# shellcheck shell=bash
# The cluster of kubectl's current context. Images reach it through the registry in REPOSITORY.

cluster_up() {
	[ "$REPOSITORY" != "$DEFAULT_REPOSITORY" ] ||
		die "CLUSTER=current needs REPOSITORY=HOST/NAME: an image repository that you can push to and the cluster can pull from"
	need crane kubectl
	kubectl get --raw /readyz --request-timeout=30s >/dev/null || die "kubectl's current context does not answer"
	step "Using the context $(kubectl config current-context)"
}

cluster_load() { crane push "$1" "$2" >/dev/null; }

cluster_exec() { exec "$@"; }

cluster_down() { :; }
