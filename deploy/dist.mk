# `make dist` writes archives, Debian packages and SHA256SUMS to dist/.

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

.PHONY: dist

dist:
	VERSION='$(VERSION)' bash deploy/release dist $(PLATFORMS)
