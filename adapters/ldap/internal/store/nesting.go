package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// ancestors returns the groups that an entry is in, directly or not, and inside the tenant or not. It searches once a level.
func (w *work) ancestors(ctx context.Context, of identity, fields ...string) ([]*directory.Entry, error) {
	var ancestors []*directory.Entry
	seen := map[string]bool{}
	for level := []identity{of}; len(level) > 0; {
		batch := level[:min(len(level), batchSize)]
		level = level[len(batch):]
		groups, err := w.everywhere(ctx, directory.Search{Filter: w.holdingAny(batch), Attributes: fields})
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			if key := dn.Key(group.DN); !seen[key] {
				seen[key] = true
				ancestors, level = append(ancestors, group), append(level, identity{dn: group.DN})
			}
		}
	}
	return ancestors, nil
}

func (w *work) holdingAny(members []identity) where.Filter {
	var filters []where.Filter
	for _, link := range w.Links {
		if link.IsMembership {
			values := mapped(members, func(member identity) string { return member.in(link) })
			filters = append(filters, link.To(distinct(values)...))
		}
	}
	return where.Or(filters...)
}

// refuseCircle fails if one of the groups to add is the group itself or has it as a member.
func (w *work) refuseCircle(ctx context.Context, group string, added []located) error {
	if len(added) == 0 {
		return nil
	}
	ancestors, err := w.ancestors(ctx, identity{dn: group})
	if err != nil {
		return err
	}
	above := setOf(mapped(append(mapped(ancestors, nameOf), group), dn.Key))
	if i := slices.IndexFunc(added, func(member located) bool { return above[dn.Key(member.DN)] }); i >= 0 {
		return &adapters.Error{Kind: adapters.Conflict, Detail: "members: adding the group " + added[i].id + " would make the group a member of itself."}
	}
	return nil
}
