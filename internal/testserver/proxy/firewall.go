package proxy

import (
	"sync/atomic"

	"github.com/Shopify/toxiproxy/v2/toxics"
)

func init() { toxics.Register("firewall", new(firewall)) }

// firewall is a toxic that spoils only the connections made before it last forgot, which no stock toxic can do.
type firewall struct {
	era    atomic.Int64
	reject atomic.Bool
}

func (f *firewall) forget(reject bool) {
	f.reject.Store(reject)
	f.era.Add(1)
}

// NewState notes the era in which a connection is made.
func (f *firewall) NewState() any { return f.era.Load() }

// Pipe forwards one connection's data for as long as its era lasts.
func (f *firewall) Pipe(stub *toxics.ToxicStub) {
	for {
		select {
		case <-stub.Interrupt:
			return
		case chunk := <-stub.Input:
			known := stub.State == f.era.Load()
			if chunk == nil || !known && f.reject.Load() {
				stub.Close()
				return
			}
			if known {
				stub.Output <- chunk
			}
		}
	}
}
