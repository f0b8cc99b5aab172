# One image holds the cache server and the operator. "make dist" builds the same one without Docker.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
RUN --mount=type=cache,target=/root/.cache/go-build \
    VERSION=${VERSION:-$(sed -n 's/^appVersion: //p' charts/proxycache-operator/Chart.yaml)} && \
    CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -o /out/ \
    -ldflags "-s -w -X github.com/proxycache/proxycache/runtime/version.stamp=$VERSION" \
    ./runtime/cmd/proxycache ./controllers/cmd/proxycache-operator
RUN install -d -o 65532 -g 65532 /out/data && install -d -m 1777 /out/tmp

FROM scratch
COPY --from=build /out/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/proxycache"]
