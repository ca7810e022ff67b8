package store

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// AD keeps one of a user's groups in neither member nor memberOf. The user has its RID, the end of its SID.
const (
	primaryGroupID = "primaryGroupID"
	objectSID      = "objectSid"
	ridSize        = 4
	domainUsersRID = 513
)

func ridOf(entry *directory.Entry) uint32 {
	sid := []byte(entry.Value(objectSID))
	if len(sid) < ridSize {
		return 0
	}
	return binary.LittleEndian.Uint32(sid[len(sid)-ridSize:])
}

// primaryRID is 0 for a group.
func primaryRID(entry *directory.Entry) uint32 {
	rid, _ := strconv.ParseUint(entry.Value(primaryGroupID), 10, 32)
	return uint32(rid)
}

// primaryGroupOf leaves out Domain Users. All are in it, so protecting CN=Users would keep every leaver from being disabled.
func primaryGroupOf(entry *directory.Entry) where.Filter {
	sid, rid := entry.Value(objectSID), primaryRID(entry)
	if rid == 0 || rid == domainUsersRID || len(sid) < ridSize {
		return where.Never
	}
	return where.Equal(objectSID, string(binary.LittleEndian.AppendUint32([]byte(sid[:len(sid)-ridSize]), rid)))
}

// refuseLeavingPrimary keeps a user who only seems absent from passing for removed.
func refuseLeavingPrimary(group *directory.Entry, absent []located) error {
	rid := ridOf(group)
	i := slices.IndexFunc(absent, func(member located) bool { return primaryRID(member.Entry) == rid })
	if rid == 0 || i < 0 {
		return nil
	}
	return &adapters.Error{
		Kind:   adapters.Conflict,
		Detail: "members: " + absent[i].id + " cannot leave their primary group. Give them another in the directory first.",
	}
}

// blamePrimaryGroup explains why AD answers a delete with "already exists".
func blamePrimaryGroup(err error) error {
	if adapters.FailureOf(err) != adapters.Duplicate {
		return err
	}
	failure := directory.Classified(err)
	failure.Kind, failure.Detail = adapters.Conflict, "The group is a user's primary group. Give them another in the directory first."
	return failure
}
