package adaptertest

import "github.com/scimgate/scimgate/scim"

func manager(s *session) {
	s.needWritable(scim.User, scim.PathManager)
	first, second := values{scim.PathManager: link(s.user("ann", nil))}, values{scim.PathManager: link(s.user("bob", nil))}
	user := s.user("cy", first)
	s.wantValues(user, first)
	for _, next := range []values{second, {scim.PathManager: nil}, first} {
		s.wantValues(s.update(s.setting(user, next)), next)
	}
}

// web is a user with every kind of link that the backend has. The parts that it cannot have are zero.
type web struct {
	boss, report, team, division stored
}

func (s *session) web() web {
	s.Helper()
	w := web{boss: s.user("boss", nil)}
	if s.writable(scim.User, scim.PathManager) {
		w.report = s.user("report", values{scim.PathManager: link(w.boss)})
	}
	if s.writable(scim.Group, scim.PathMembers) {
		w.team = s.group("team", w.boss)
		if s.nests() {
			w.division = s.group("division", w.team)
		}
	}
	return w
}

func renameKeepsLinks(s *session) {
	s.needWritable(scim.User, scim.PathUserName)
	w := s.web()
	boss := s.rename(w.boss, "chief")
	// Whoever takes the old name takes nothing else.
	namesake := s.user("boss", nil)
	s.wantGroups(namesake)

	if w.report.ID != "" {
		s.wantValues(s.get(w.report), values{scim.PathManager: link(boss)})
	}
	if w.team.ID != "" {
		team := s.rename(w.team, "crew")
		s.wantMembers(team, boss)
		s.wantGroups(boss, team)
	}
	if w.division.ID != "" {
		s.wantMembers(s.get(w.division), w.team)
	}
}

func (s *session) rename(r stored, name string) stored {
	s.Helper()
	path := namePaths[r.kind]
	named := values{path: scim.String(name + s.tag)}
	renamed := s.update(s.setting(r, named))
	s.wantValues(renamed, named)
	s.wantFound("the new name", s.lookUp(r.kind, path, name+s.tag), r)
	s.wantFound("the old name", s.lookUp(r.kind, path, r.name()))
	return renamed
}

func deleteLeavesNoLink(s *session) {
	w := s.web()
	s.delete(w.boss)
	// A link that is only hidden comes back when the name does.
	namesake := s.user("boss", nil)
	s.wantGroups(namesake)

	if w.report.ID != "" {
		s.wantValues(s.get(w.report), values{scim.PathManager: nil})
	}
	if w.team.ID != "" {
		s.wantMembers(s.get(w.team))
		s.update(s.adding(w.team, namesake))
		s.delete(w.team)
		s.wantMembers(s.group("team"))
		s.wantGroups(namesake)
	}
	if w.division.ID != "" {
		s.wantMembers(s.get(w.division))
	}
}
