package main

import (
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
)

func TestBehaviour(t *testing.T) {
	adaptertest.Run(t, func(*testing.T) adapters.Backend { return newMemory() })
}
