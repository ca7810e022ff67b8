package directory

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net"
	"sync"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// firstSearchID begins the message ids of searches, far above any that go-ldap reaches on one connection.
const firstSearchID = 1 << 30

// sieve makes the searches on a connection, and lets go-ldap read all that does not answer one.
// The library spends 50 allocations and over a kilobyte on each value: a third of the cost
// of a look-up, half of that of a page, and 110 MB for a group of 100,000.
type sieve struct {
	net.Conn
	in *bufio.Reader
	// unread is the rest of the message that go-ldap is reading.
	unread []byte
	// searches counts them. A session makes one at a time.
	searches uint32

	mu      sync.Mutex
	awaited *answer
	// failure is why no more answers can come.
	failure error
}

// answer gathers what the server sends for one search.
type answer struct {
	page
	id   uint32
	done chan error
}

func newSieve(conn net.Conn) *sieve {
	return &sieve{Conn: conn, in: bufio.NewReader(conn)}
}

// search gets its answer through go-ldap's goroutine, which is always reading.
func (s *sieve) search(request *ldap.SearchRequest) (page, error) {
	s.searches++
	a := &answer{id: firstSearchID + s.searches%firstSearchID, done: make(chan error, 1)}
	message, err := encodeSearch(a.id, request)
	if err != nil {
		return page{}, err
	}
	if err := s.await(a); err != nil {
		return page{}, err
	}
	if _, err := s.Write(message); err != nil {
		s.fail(err)
	}
	if err := <-a.done; err != nil {
		return page{}, err
	}
	return a.page, nil
}

func (s *sieve) await(a *answer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure == nil {
		s.awaited = a
	}
	return s.failure
}

// fail ends the search under way, and all later ones.
func (s *sieve) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = cmp.Or(s.failure, err)
	if s.awaited != nil {
		s.awaited.done <- s.failure
		s.awaited = nil
	}
}

// Close is also called by go-ldap, when it stops reading.
func (s *sieve) Close() error {
	s.fail(net.ErrClosed)
	return s.Conn.Close()
}

func (s *sieve) Read(buffer []byte) (int, error) {
	for len(s.unread) == 0 {
		message, err := s.next()
		if err == nil {
			s.unread, err = s.sift(message)
		}
		if err != nil {
			s.fail(err)
			return 0, err
		}
	}
	n := copy(buffer, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// sift returns the message, unless it belongs to the search under way.
func (s *sieve) sift(message []byte) (passed []byte, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	id, body := openEnvelope(message)
	a := s.awaited
	if a == nil || id != a.id {
		return message, nil
	}
	switch {
	case body.beginsWith(tagEntry):
		content := body.take(tagEntry)
		entry := content.entry()
		if entry == nil {
			return nil, errMalformed
		}
		a.entries = append(a.entries, entry)
	case body.beginsWith(tagDone):
		a.cookie, err = decodeDone(message, body)
		a.done <- err
		s.awaited = nil
	case !body.beginsWith(tagReference): // References lead to other servers.
		return nil, errMalformed
	}
	return nil, nil
}

// next returns a whole message, which is valid until the next call.
func (s *sieve) next() ([]byte, error) {
	header, err := s.in.Peek(2)
	if err == nil {
		header, err = s.in.Peek(headerSize(header))
	}
	if err != nil {
		return nil, err
	}
	length, ok := contentLength(header)
	if !ok || header[0] != tagSequence || int64(length) > ber.MaxPacketLengthBytes {
		return nil, fmt.Errorf("the server sent %.8q, which begins no LDAP message of up to %d bytes", header, ber.MaxPacketLengthBytes)
	}
	size := len(header) + length
	if size <= s.in.Size() {
		message, err := s.in.Peek(size)
		_, _ = s.in.Discard(len(message)) // They are in the buffer.
		return message, err
	}
	// The buffer grows with what arrives, not with what the server announces.
	var message bytes.Buffer
	_, err = io.CopyN(&message, s.in, int64(size))
	return message.Bytes(), err
}
