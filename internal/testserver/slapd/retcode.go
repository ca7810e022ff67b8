package slapd

import (
	"errors"
	"strconv"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Fail makes the server, which must have RetCode, answer operations on the entry at dn with a result
// code until restore is called. A search fails when it comes to that entry. The operations are among
// bind, compare, delete, modify, modrdn and search; naming none means all.
//
// To a write that it lets through to such an entry, slapd sends a stray search entry ahead of the result.
func (s *Server) Fail(t testserver.TB, dn string, code uint16, operations ...string) (restore func()) {
	t.Helper()
	// The overlay lets requests with this control through.
	bypass := []ldap.Control{ldap.NewControlManageDsaIT(false)}
	conn := s.Admin(t)

	mark := ldap.NewModifyRequest(dn, bypass)
	mark.Add("objectClass", []string{"errAuxObject"})
	mark.Replace("errCode", []string{strconv.Itoa(int(code))})
	mark.Replace("errOp", operations)
	testserver.Must(t, conn.Modify(mark), "script a failure of "+dn)

	return func() {
		t.Helper()
		unmark := ldap.NewModifyRequest(dn, bypass)
		unmark.Delete("objectClass", []string{"errAuxObject"})
		unmark.Replace("errCode", nil)
		unmark.Replace("errOp", nil)
		_ = conn.Modify(unmark) // The stray entry comes before the result, so read the outcome instead.
		marked := &ldap.SearchRequest{BaseDN: dn, Filter: "(errCode=*)", Controls: bypass}
		testserver.Await(t, "the failure of "+dn+" to end", func() error {
			result, err := conn.Search(marked)
			if err == nil && len(result.Entries) > 0 {
				return errors.New("it still has errCode")
			}
			return err
		})
	}
}
