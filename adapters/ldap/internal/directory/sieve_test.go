package directory

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

const (
	// ourID is that of a sieve's first search, and theirID that of go-ldap's first request.
	ourID, theirID = "\x02\x04\x40\x00\x00\x01", "\x02\x01\x01"
	success        = "\x65\x07\x0a\x01\x00\x04\x00\x04\x00"
)

var searchDone = encoded(tagSequence, ourID, success)

// encoded writes lengths as AD does, in four bytes.
func encoded(tag byte, contents ...string) string {
	content := strings.Join(contents, "")
	n := len(content)
	return string([]byte{tag, 0x84, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}) + content
}

func messageOf(id string, entry *Entry) string {
	var attributes []string
	for _, attribute := range entry.Attributes {
		var values []string
		for _, value := range attribute.Values {
			values = append(values, encoded(tagText, value))
		}
		attributes = append(attributes, encoded(tagSequence, encoded(tagText, attribute.Name), encoded(tagSet, values...)))
	}
	return encoded(tagSequence, id, encoded(tagEntry, encoded(tagText, entry.DN), encoded(tagSequence, attributes...)))
}

var samples = []*Entry{
	{DN: "uid=ada,dc=test", Attributes: []Attribute{{"cn", []string{"Ada", "", "Äda\x00\xff"}}, {"member", nil}}},
	{DN: "cn=bare,dc=test"},
	{DN: "cn=large,dc=test", Attributes: []Attribute{{"member", slices.Repeat([]string{"uid=ada,dc=test"}, 300)}}},
}

// recording is a server that sends the same, whatever it is asked.
type recording struct {
	net.Conn
	asked chan struct{}
	io.Reader
}

func (r recording) Write(request []byte) (int, error) {
	close(r.asked)
	return len(request), nil
}

func (r recording) Read(buffer []byte) (int, error) {
	<-r.asked
	return r.Reader.Read(buffer)
}

var anything = &ldap.SearchRequest{Filter: "(objectClass=*)"}

// sift makes one search, and reads the whole stream as go-ldap would.
func sift(stream io.Reader) (found page, passed []byte, err error) {
	s := newSieve(recording{asked: make(chan struct{}), Reader: stream})
	var reader sync.WaitGroup
	reader.Go(func() { passed, _ = io.ReadAll(s) })
	found, err = s.search(anything)
	reader.Wait()
	return found, passed, err
}

func TestSieveCatchesItsAnswerAndPassesTheRest(t *testing.T) {
	theirs, late := messageOf(theirID, samples[0])+encoded(tagSequence, theirID, success), messageOf(ourID, samples[0])
	reference := encoded(tagSequence, ourID, encoded(tagReference, encoded(tagText, "ldap://elsewhere.test")))
	stream := messageOf(ourID, samples[0]) + theirs + messageOf(ourID, samples[1]) + reference + messageOf(ourID, samples[2]) + searchDone + late
	for name, reader := range map[string]io.Reader{
		"at once":      strings.NewReader(stream),
		"byte by byte": iotest.OneByteReader(strings.NewReader(stream)),
	} {
		found, passed, err := sift(reader)
		if diff := cmp.Diff(samples, found.entries, cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Errorf("%s: error %v, entries differ:\n%s", name, err, diff)
		}
		if string(passed) != theirs+late {
			t.Errorf("%s: passed %q", name, passed)
		}
	}
}

func doneWith(controls ...string) string {
	return encoded(tagSequence, ourID, success, encoded(tagControls, controls...))
}

func pagingControl(criticality, value string) string {
	return encoded(tagSequence, encoded(tagText, ldap.ControlTypePaging), criticality, encoded(tagText, value))
}

func TestSieveFindsTheCookie(t *testing.T) {
	value := encoded(tagSequence, "\x02\x01\x00", encoded(tagText, "next"))
	other := encoded(tagSequence, encoded(tagText, "1.2.3"))
	for stream, want := range map[string]string{
		searchDone:                         "",
		doneWith(other):                    "",
		doneWith(pagingControl("", value)): "next",
		doneWith(other, pagingControl("\x01\x01\x00", value)): "next",
	} {
		if found, _, err := sift(strings.NewReader(stream)); err != nil || string(found.cookie) != want {
			t.Errorf("%q: got %q and %v, want %q", stream, found.cookie, err, want)
		}
	}
}

func TestABrokenAnswerIsNoShortList(t *testing.T) {
	for name, end := range map[string]string{
		"cut off":           "",
		"malformed entry":   encoded(tagSequence, ourID, encoded(tagEntry, encoded(tagText, "cn=short"))) + searchDone,
		"other operation":   encoded(tagSequence, ourID, "\x67"+success[1:]) + searchDone,
		"no result code":    encoded(tagSequence, ourID, encoded(tagDone)),
		"malformed control": doneWith("\x05\x00"),
		"malformed cookie":  doneWith(pagingControl("", "next")),
	} {
		if found, _, err := sift(strings.NewReader(messageOf(ourID, samples[0]) + end)); isAnswer(err) || len(found.entries) > 0 {
			t.Errorf("%s: got %d entries and %v", name, len(found.entries), err)
		}
	}
}

func TestARefusalKeepsItsCodeAndText(t *testing.T) {
	refusal := encoded(tagSequence, ourID, encoded(tagDone, "\x0a\x01\x04", encoded(tagText), encoded(tagText, "too many")))
	found, _, err := sift(strings.NewReader(messageOf(ourID, samples[0]) + refusal))
	if !ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || !strings.Contains(err.Error(), "too many") || len(found.entries) > 0 {
		t.Errorf("got %d entries and %v", len(found.entries), err)
	}
}

func TestClosingEndsThisSearchAndTheNext(t *testing.T) {
	client, server := net.Pipe()
	s := newSieve(client)
	go func() {
		_, _ = ber.ReadPacket(server)
		_ = s.Close()
	}()
	for range 2 {
		if _, err := s.search(anything); !errors.Is(err, net.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSieveTakesNoPartOfAMessage(t *testing.T) {
	for _, sample := range samples {
		message := messageOf(ourID, sample)
		for size := 0; size < len(message); size += 1 + size/50 {
			if _, passed, err := sift(strings.NewReader(message[:size])); isAnswer(err) || len(passed) > 0 {
				t.Fatalf("%d of %d bytes gave %v, and %q", size, len(message), err, passed)
			}
		}
	}
}

func TestSieveRefusesWhatIsNoMessage(t *testing.T) {
	for name, stream := range map[string]string{
		"HTTP":               "HTTP/1.1 400 Bad Request\r\n\r\n",
		"indefinite length":  "\x30\x80\x02\x01\x01\x00\x00",
		"past the limit":     "\x30\x84\x10\x00\x00\x01",
		"overflowing length": "\x30\x88\x01\x00\x00\x00\x00\x00\x00\x00",
	} {
		if _, _, err := sift(strings.NewReader(stream)); !strings.Contains(fmt.Sprint(err), "no LDAP message") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSieveAllocatesNothingOnTheServersWord(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, _, _ = sift(strings.NewReader("\x30\x84\x0f\xff\xff\xff" + searchDone))
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("an announced length cost %d bytes", allocated)
	}
}

// FuzzEntryDecodesAsInGoLDAP holds each entry that the sieve would catch against what the library makes of it.
func FuzzEntryDecodesAsInGoLDAP(f *testing.F) {
	for _, sample := range samples[:2] {
		f.Add([]byte(messageOf(ourID, sample)))
		f.Add(shortened(ber.DecodePacket([]byte(messageOf(ourID, sample)))).Bytes())
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		_, _, _ = sift(bytes.NewReader(stream))
		_, body := openEnvelope(stream)
		content := body.take(tagEntry)
		sent := encoded(tagSequence, theirID, encoded(tagEntry, string(content)))
		ours := content.entry()
		if ours == nil {
			return
		}
		theirs, err := searchPlainly(sent + encoded(tagSequence, theirID, success))
		if err != nil {
			t.Fatalf("go-ldap refuses it: %v", err)
		}
		if diff := cmp.Diff([]*Entry{ours}, theirs, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("ours and go-ldap's differ:\n%s", diff)
		}
	})
}

// shortened has the shortest lengths, as OpenLDAP writes them.
func shortened(packet *ber.Packet) *ber.Packet {
	if packet.TagType == ber.TypePrimitive {
		return packet
	}
	short := ber.Encode(packet.ClassType, packet.TagType, packet.Tag, nil, "")
	for _, child := range packet.Children {
		short.AppendChild(shortened(child))
	}
	return short
}

func searchPlainly(answer string) (entries []*Entry, err error) {
	client, server := net.Pipe()
	go func() {
		if _, err := ber.ReadPacket(server); err == nil {
			_, _ = io.WriteString(server, answer)
		}
	}()
	conn := ldap.NewConn(client, false)
	conn.Start()
	defer conn.Close()
	result, err := conn.Search(anything)
	if err != nil {
		return nil, err
	}
	for _, found := range result.Entries {
		entry := &Entry{}
		_, entry.DN = SplitExtended(found.DN)
		for _, attribute := range found.Attributes {
			entry.Attributes = append(entry.Attributes, Attribute{attribute.Name, attribute.Values})
		}
		entries = append(entries, entry)
	}
	return entries, nil
}
