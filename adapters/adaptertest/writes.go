package adaptertest

import (
	"errors"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

func uniqueUserName(s *session) {
	s.need(scim.User, adapters.OpCreate)
	for _, name := range []string{"ann", "zoë"} {
		if !accepts(s.attribute(scim.User, scim.PathUserName), name+s.tag) {
			continue
		}
		holder := s.get(s.user(name, nil))
		for _, taken := range []string{name + s.tag, strings.ToUpper(name + s.tag)} {
			_, err := s.tryCreate(scim.User, s.creation(scim.User, "rival", values{scim.PathUserName: scim.String(taken)}))
			s.wantFailure("create "+taken, err, adapters.Duplicate)
		}
		s.wantUnchanged(holder)
		s.wantFound("the name in other case", s.lookUp(scim.User, scim.PathUserName, strings.ToUpper(holder.name())), holder)
	}

	s.needWritable(scim.User, scim.PathUserName)
	bob := s.get(s.user("bob", nil))
	theft := values{scim.PathUserName: scim.String("ANN" + s.tag), s.freeText(scim.User): scim.String("thief")}
	s.wantFailure("rename to a taken name", s.tryUpdate(s.setting(bob, theft)), adapters.Duplicate)
	s.wantUnchanged(bob)
	ownName := values{scim.PathUserName: scim.String("BOB" + s.tag)}
	s.wantValues(s.update(s.setting(bob, ownName)), ownName)
}

func parallelCreates(s *session) {
	var changes []adapters.Change
	for i := range rivals {
		name := []string{"ann", "Ann", "ANN", "aNn"}[i%4] + s.tag
		changes = append(changes, s.creation(scim.User, "r"+strconv.Itoa(i), values{scim.PathUserName: scim.String(name)}))
	}
	users := make([]stored, rivals)
	winner := s.wantOneWinner(race(rivals, func(i int) (err error) {
		users[i], err = s.tryCreate(scim.User, changes[i])
		return err
	}), adapters.Duplicate)
	s.wantFound("the name that was raced for", s.lookUp(scim.User, scim.PathUserName, "ann"+s.tag), users[winner])
}

// narrowUpdate shows Edit one attribute. Those that it never saw must survive.
func narrowUpdate(s *session) {
	text := s.freeText(scim.User)
	want := s.samples(scim.User, "ann")
	user := s.user("ann", want)

	update := s.setting(user, values{text: scim.String("changed")})
	update.Reads = scim.Only(text)
	edit := update.Edit
	update.Edit = func(current scim.Resource) (adapters.Change, error) {
		if current.ID != user.ID || !scim.Equal(current.Get(text), user.Get(text)) {
			s.Errorf("Edit got %+v, want the user with %s", current, text)
		}
		return edit(current)
	}
	want[text], want[scim.PathUserName] = scim.String("changed"), scim.String(user.name())
	s.wantValues(s.update(update), want)
}

func editError(s *session) {
	user := s.get(s.user("ann", nil))
	refusal := errors.New("the edit refuses")
	update := s.setting(user, values{s.freeText(scim.User): scim.String("never")})
	edit := update.Edit
	update.Edit = func(current scim.Resource) (adapters.Change, error) {
		change, _ := edit(current)
		return change, refusal
	}
	if err := s.tryUpdate(update); !errors.Is(err, refusal) || adapters.FailureOf(err) != "" {
		s.Errorf("got error %v, want that of Edit unchanged", err)
	}
	s.wantUnchanged(user)
}

func revisions(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		resource := s.create(kind, s.creation(kind, "first", nil))
		s.wantUnchanged(resource)
		s.update(s.setting(resource, nil))
		s.wantUnchanged(resource)

		// These come within one second, which a revision made of a time stamp misses.
		text := s.freeText(kind)
		writes := []adapters.Update{
			s.setting(resource, values{text: scim.String("one" + s.tag)}),
			s.setting(resource, values{text: scim.String("two" + s.tag)}),
		}
		if s.writable(kind, scim.PathActive) {
			writes = append(writes, s.setting(resource, values{scim.PathActive: scim.Bool(false)}))
		}
		if s.writable(kind, scim.PathMembers) {
			writes = append(writes, s.adding(resource, s.user("ann", nil)))
		}
		for i, write := range writes {
			written := s.update(write)
			if written.Revision == resource.Revision {
				s.Errorf("write %d of %d left the revision at %q", i+1, len(writes), written.Revision)
			}
			s.wantUnchanged(written)
			resource = written
		}
	})
}

func expecting(revision string) func(string) bool {
	return func(current string) bool { return current == revision }
}

func conditionalWrites(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		text := s.freeText(kind)
		old := s.create(kind, s.creation(kind, "first", nil))
		write := s.setting(old, values{text: scim.String("one" + s.tag)})
		write.Expects = expecting(old.Revision)
		current := s.update(write)

		late := []adapters.Update{s.setting(old, values{text: scim.String("two" + s.tag)})}
		if s.writable(kind, scim.PathMembers) {
			late = append(late, s.adding(old, s.user("ann", nil)))
		}
		for _, write := range late {
			write.Expects = expecting(old.Revision)
			s.wantFailure("update of an old revision", s.tryUpdate(write), adapters.Stale)
		}
		s.wantUnchanged(current)

		s.need(kind, adapters.OpDelete)
		target := adapters.Target{Kind: kind, ID: old.ID, Expects: expecting(old.Revision)}
		s.wantFailure("delete of an old revision", s.backend.Delete(s.ctx, target), adapters.Stale)
		s.wantUnchanged(current)
		target.Expects = expecting(current.Revision)
		s.must("delete of the current revision", s.backend.Delete(s.ctx, target))
	})
}

func parallelConditionalWrites(s *session) {
	text, user := s.freeText(scim.User), s.user("ann", nil)
	claim := func(i int) values { return values{text: scim.String("writer " + strconv.Itoa(i))} }
	var writes []adapters.Update
	for i := range rivals {
		writes = append(writes, s.setting(user, claim(i)))
		writes[i].Expects = expecting(user.Revision)
	}
	winner := s.wantOneWinner(race(rivals, func(i int) error { return s.tryUpdate(writes[i]) }), adapters.Stale)
	s.wantValues(s.get(user), claim(winner))
}

func updatesTakeTurns(s *session) {
	text := s.freeText(scim.User)
	user := s.user("ann", values{text: scim.String("x")})
	grow := s.setting(user, nil)
	grow.Edit = func(current scim.Resource) (adapters.Change, error) {
		return changeTo(current, values{text: scim.String(current.Attributes.Text(text.Name) + "x")}), nil
	}
	s.must("parallel updates", errors.Join(race(rivals, func(int) error { return s.tryUpdate(grow) })...))
	s.wantValues(s.get(user), values{text: scim.String(strings.Repeat("x", 1+rivals))})
}

func deletion(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		bystander := s.get(s.create(kind, s.creation(kind, "stays", nil)))
		resource := s.create(kind, s.creation(kind, "goes", nil))
		s.delete(resource)
		s.wantFailure("get after delete", s.call(s.ctx, adapters.OpGet, resource.target()), adapters.NotFound)
		s.wantFailure("a second delete", s.call(s.ctx, adapters.OpDelete, resource.target()), adapters.NotFound)
		s.wantUnchanged(bystander)
		s.wantFound("the deleted name", s.lookUp(kind, namePaths[kind], resource.name()))
	})
}
