#!/usr/bin/env bash
# Installs the operator with Helm, and makes the demo's namespace.
source "$(dirname "$0")/../lib.sh"
cd "$ROOT"

step "Installing the operator"
show helm upgrade --install proxycache-operator charts/proxycache-operator --namespace proxycache-system --create-namespace \
	--set-string "image.repository=$REPOSITORY,image.tag=$VERSION" --wait --timeout 5m >/dev/null

step "Creating a namespace that enforces the restricted Pod Security level"
show kubectl apply -f hack/demo/namespace.yaml
