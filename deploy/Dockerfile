# Build from the top of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION=1.2.3 -t scimgate .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=dev
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -buildvcs=false \
    -ldflags "-s -w -X github.com/scimgate/scimgate/internal/app.version=$VERSION" \
    -o /scimgate ./cmd/scimgate

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /scimgate /scimgate
USER 65532:65532
ENV SCIMGATE_CONFIG=/etc/scimgate/config.toml
EXPOSE 8080 9090
ENTRYPOINT ["/scimgate"]
CMD ["serve"]
