package directory

import (
	"bytes"
	"net"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// FuzzSearchEncodesAsInGoLDAP holds each request against what the library sends, or refuses to.
func FuzzSearchEncodesAsInGoLDAP(f *testing.F) {
	for _, filter := range []string{
		"(uid=ada)", "(uid=*)", "(uid=)", "(&(|(a=b)(member=uid=c,dc=d))(!(e=*)))", "(&)", "((a=b))",
		"(&(a=b)(cn=a*b))", `(cn=\2a\29)`, "(cn=Äda)", "(a>=1)", "(a<=1)", "(a~=b)", "(a:1.2:=2)",
		"", "a=b", "(a)", "(a=b", "(&(a=b)", "(a=b))", "(!(a=b)(c=d))", "(!)", "(a=\xff)",
	} {
		f.Add(filter)
	}
	f.Fuzz(func(t *testing.T, filter string) {
		request := &ldap.SearchRequest{
			BaseDN: "dc=test", Scope: ldap.ScopeWholeSubtree, SizeLimit: few, Filter: filter, Attributes: []string{"cn", "member;range=0-*"},
			Controls: []ldap.Control{withGUIDs, &ldap.ControlPaging{PagingSize: 500, Cookie: []byte("next")}},
		}
		ours, err := encodeSearch(firstSearchID, request)
		theirs := sentByGoLDAP(request)
		if (err != nil) != (theirs == nil) {
			t.Fatalf("%q: our error is %v, and go-ldap sent %v", filter, err, theirs)
		}
		if err != nil {
			return
		}
		for i, part := range ber.DecodePacket(ours).Children[1:] {
			if got, want := shortened(part).Bytes(), shortened(theirs.Children[1+i]).Bytes(); !bytes.Equal(got, want) {
				t.Errorf("%q: got %q, want %q", filter, got, want)
			}
		}
	})
}

// sentByGoLDAP returns nil if the library refuses the request.
func sentByGoLDAP(request *ldap.SearchRequest) *ber.Packet {
	client, server := net.Pipe()
	defer server.Close()
	conn := ldap.NewConn(client, false)
	conn.Start()
	go func() {
		_, _ = conn.Search(request)
		_ = conn.Close()
	}()
	sent, _ := ber.ReadPacket(server)
	return sent
}
