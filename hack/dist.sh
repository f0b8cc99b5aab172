#!/usr/bin/env bash
# Builds what a release holds into dist/, with no container engine. ARCH is the image's architecture.
source "$(dirname "$0")/lib.sh"
cd "$ROOT"

need helm kustomize
scratch_directory
rm -rf dist
mkdir dist

hack/image.sh dist/proxycache-image.tar "$IMAGE"

# Helm wants a semantic version, so a build between releases keeps the chart's own.
chart_flags=(--app-version "$VERSION")
if [[ $VERSION =~ ^v?[0-9]+\.[0-9]+\.[0-9]+ ]]; then chart_flags+=(--version "${VERSION#v}"); fi
cp -R "$CHART" "$WORK/chart"
sed "s|$DEFAULT_REPOSITORY|$REPOSITORY|" "$CHART/values.yaml" >"$WORK/chart/values.yaml"
helm package "$WORK/chart" --destination dist "${chart_flags[@]}" >/dev/null

cp -R config "$WORK/config"
(cd "$WORK" && kustomize create --resources config/default && kustomize edit set image "$DEFAULT_REPOSITORY=$IMAGE")
kustomize build "$WORK" >dist/install.yaml

step "Wrote $(echo dist/*), for $IMAGE"
