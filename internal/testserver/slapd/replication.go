package slapd

import (
	"fmt"
	"slices"

	"github.com/scimgate/scimgate/internal/testserver"
)

// StartReplica starts a read-only copy of s, which must have SyncProv. It answers a write with code 53.
func (s *Server) StartReplica(t testserver.TB) *Server {
	t.Helper()
	return s.startConsumer(t)
}

// StartReferringReplica is StartReplica, except that a write gets code 10 and a referral to s.
func (s *Server) StartReferringReplica(t testserver.TB) *Server {
	t.Helper()
	return s.startConsumer(t, "updateref "+s.URL)
}

// StartMirrors starts two servers that both take writes and replicate them to each other.
func StartMirrors(t testserver.TB, options Options) (first, second *Server) {
	t.Helper()
	first = prepare(t, options.with(SyncProv))
	second = prepare(t, first.options)
	for i, server := range []*Server{first, second} {
		server.options.Global = append(slices.Clip(options.Global), fmt.Sprintf("serverID %d", i+1))
	}
	config := first.configure(t, second.syncrepl(), "multiprovider on")
	first.load(t, config)
	first.launch(t, config)
	second.launch(t, second.configure(t, first.syncrepl(), "multiprovider on"))
	second.AwaitSync(t, first)
	return first, second
}

// AwaitSync waits until s and other have applied the same changes.
func (s *Server) AwaitSync(t testserver.TB, other *Server) {
	t.Helper()
	testserver.Await(t, "replication", func() error {
		if here, there := s.position(t), other.position(t); !slices.Equal(here, there) {
			return fmt.Errorf("%s is at %v and %s at %v", s.URL, here, other.URL, there)
		}
		return nil
	})
}

func (s *Server) startConsumer(t testserver.TB, lines ...string) *Server {
	t.Helper()
	if !s.options.has(SyncProv) {
		t.Fatalf("a server needs the SyncProv overlay to have a replica")
	}
	replica := prepare(t, s.options)
	replica.launch(t, replica.configure(t, append([]string{s.syncrepl()}, lines...)...))
	replica.AwaitSync(t, s)
	return replica
}

// syncrepl returns the directive that makes another server follow s.
func (s *Server) syncrepl() string {
	return fmt.Sprintf(`syncrepl rid=1 provider=%s type=refreshAndPersist retry="1 +" searchbase=%q bindmethod=simple binddn=%q credentials=%q`,
		s.URL, Suffix, s.AdminDN, s.AdminPassword)
}

// position returns the newest change that s holds from each writer.
func (s *Server) position(t testserver.TB) []string {
	t.Helper()
	if !s.Exists(t, Suffix) {
		return nil
	}
	return slices.Sorted(slices.Values(s.Entry(t, Suffix).All("contextCSN")))
}
