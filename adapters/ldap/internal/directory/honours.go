package directory

import (
	"context"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// Honours reports whether the database that holds an entry acts on a search control without a value.
func (s *Session) Honours(ctx context.Context, name, oid string) (bool, error) {
	_, err := s.send(ctx, &ldap.SearchRequest{
		BaseDN: name, Filter: string(where.Always), Attributes: []string{noAttributes},
		Controls: []ldap.Control{ldap.NewControlString(oid, true, "")},
	})
	if CodeOf(err) == ldap.LDAPResultUnavailableCriticalExtension {
		return false, nil
	}
	return err == nil, err
}
