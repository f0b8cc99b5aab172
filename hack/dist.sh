#!/usr/bin/env bash
# Builds what a release holds into dist/, with no container engine. ARCH is the image's architecture.
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

[[ $VERSION =~ ^v?[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$ ]] ||
	die "VERSION is '$VERSION', which cannot be both a chart's version and an image's tag: write one such as v1.2.3 or v1.2.3-rc.1"
need helm kustomize
scratch_directory
rm -rf dist
mkdir dist

hack/image.sh dist/proxycache-image.tar "$IMAGE"

cp -R "$CHART" "$WORK/chart"
sed "s|$DEFAULT_REPOSITORY|$REPOSITORY|" "$CHART/values.yaml" >"$WORK/chart/values.yaml"
helm package "$WORK/chart" --destination dist --app-version "$VERSION" --version "${VERSION#v}" >/dev/null

cp -R config "$WORK/config"
(cd "$WORK" && kustomize create --resources config/default && kustomize edit set image "$DEFAULT_REPOSITORY=$IMAGE")
kustomize build "$WORK" >dist/install.yaml

step "Wrote $(echo dist/*), for $IMAGE"
