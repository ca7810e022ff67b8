package faults_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func TestAMemberChangeOvertakenByAnotherReplicasRename(t *testing.T) {
	t.Parallel()
	for op, isMember := range map[string]bool{"add": true, "remove": false} {
		t.Run(op, func(t *testing.T) {
			dir := harness.Stock(t).Fresh(t)
			wire := startTap(t, dir)
			slow, quick := open(t, dir, patient, wire.url), open(t, dir, patient, dir.URL)
			ann := quick.user("ann")
			const change = `{"op": %s, "path": "members", "value": [{"value": %s}]}`
			id := strings.TrimPrefix(ann, "/Users/")
			group := "/Groups/" + quick.Post("/Groups", `{"displayName": "staff"}`).Is(201).ID()
			want := "uid=anna," + dir.UsersDN
			if !isMember {
				quick.Patch(group, change, "add", id).Is(204)
				want = ""
			}

			wire.holdMention("uid=ann,")
			answered := later(slow.Client, http.MethodPatch, group, harness.PatchBody(change, op, id))
			verdict := <-wire.held
			quick.Patch(ann, `{"op": "replace", "path": "userName", "value": "anna"}`).Is(200)
			verdict <- true
			equal(t, "status", (<-answered).Status, 204)
			equal(t, "members", strings.Join(dir.Find(t, "(cn=staff)").All("member"), ""), want)
		})
	}
}
