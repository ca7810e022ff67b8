package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// maxAuditedID bounds an id that a client made up.
const maxAuditedID = 256

// record writes the audit record of a write. It has the names of the attributes
// that changed, and of their values only the resource's name, active and members.
func (g *Gateway) record(ctx context.Context, req *request, result outcome) {
	// The operations of a Bulk request that was accepted have their own records.
	isAcceptedBulk := req.endpoint.kind == "" && result.failure == nil
	if g.audit == nil || !req.operation.writes && !req.inBulk || isAcceptedBulk {
		return
	}
	attributes := append(req.identity(),
		slog.String("operation", req.operation.name),
		slog.String("resource_type", string(req.endpoint.kind)),
		slog.String("resource_id", req.id[:min(len(req.id), maxAuditedID)]),
		slog.String("resource_name", cmp.Or(nameOf(req.change.Attributes), req.name)),
		slog.String("outcome", result.verdict()),
		slog.Int("status", result.status))
	if result.failure != nil {
		attributes = append(attributes, slog.String("detail", result.failure.detail))
	}
	g.audit.LogAttrs(ctx, slog.LevelInfo, "write", append(attributes, describeChange(req.change)...)...)
}

// noteName reads the name of what is about to be deleted: afterwards, an id alone tells an auditor little.
func (g *Gateway) noteName(ctx context.Context, req *request) error {
	if g.audit == nil || !req.collection.supports(adapters.OpGet) {
		return nil
	}
	resource, err := req.tenant.backend.Get(ctx, req.endpoint.kind, req.id, scim.Only(scim.PathUserName, scim.PathDisplayName))
	req.name = nameOf(resource.Attributes)
	if adapters.FailureOf(err) == adapters.NotFound {
		return nil // a retried delete may still have links to clear
	}
	return err
}

func (o outcome) verdict() string {
	switch {
	case o.failure == nil:
		return "applied"
	case o.failure.maybeApplied:
		return "unknown"
	case o.failure.status < http.StatusInternalServerError:
		return "refused"
	default:
		return "failed"
	}
}

func describeChange(change adapters.Change) []slog.Attr {
	changed := []string{}
	for _, path := range change.Changed {
		changed = append(changed, path.String())
	}
	if change.Password != "" {
		changed = append(changed, scim.PathPassword.String())
	}
	var details []slog.Attr
	if active, ok := change.Attributes.Get(scim.PathActive).(scim.Bool); ok && slices.Contains(change.Changed, scim.PathActive) {
		details = append(details, slog.Bool("active", bool(active)))
	}
	if members := change.Members; !members.IsEmpty() {
		changed = append(changed, scim.PathMembers.String())
		details = append(details,
			slog.Any("members_added", append([]string{}, members.Add...)),
			slog.Any("members_removed", append([]string{}, members.Remove...)),
			slog.Bool("members_replaced", members.RemoveOthers))
	}
	return append([]slog.Attr{slog.Any("attributes", changed)}, details...)
}

func nameOf(attributes scim.Object) string {
	return cmp.Or(attributes.Text("userName"), attributes.Text("displayName"))
}
