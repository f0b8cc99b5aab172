#!/usr/bin/env bash
# Builds the image for each of ARCHS and pushes them as one, REPOSITORY:VERSION. It uses the logins of Docker's configuration.
source "$(dirname "$0")/lib.sh"

[ "$REPOSITORY" != "$DEFAULT_REPOSITORY" ] || die "name your registry, as in 'make push REPOSITORY=registry.example.com/proxycache'"
need crane
scratch_directory

images=()
for arch in ${ARCHS:-amd64 arm64}; do
	archive=$WORK/$arch.tar
	ARCH=$arch "$ROOT/hack/image.sh" "$archive" "$IMAGE"
	image=$REPOSITORY@$(crane digest --tarball "$archive")
	step "Pushing the image for $arch"
	crane push "$archive" "$image" >/dev/null
	images+=(--manifest "$image")
done
crane index append "${images[@]}" --tag "$IMAGE" >/dev/null

cat <<END

Pushed $IMAGE. This installs it:

    helm install proxycache-operator charts/proxycache-operator --namespace proxycache-system --create-namespace \\
        --set-string image.repository=$REPOSITORY,image.tag=$VERSION
END
