package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

const (
	// scanTime is what a look-up may take beyond a round trip. With an index it takes far less than a millisecond.
	scanTime = 25 * time.Millisecond
	// tries are made until one is quick, so that a busy moment is not taken for a scan.
	tries = 8

	nobody = "00000000-0000-4000-8000-000000000000"
)

// lookUp is a search that the gateway makes all the time.
type lookUp struct{ key, base, attribute, value string }

// indexes times searches that find nothing, as no server shows an ordinary account its indexes.
// So it finds a missing index only where the directory is large enough for that to matter.
func (e *exam) indexes(ctx context.Context) error {
	roundTrip, err := fastest(0, func() error {
		_, err := e.session.Read(ctx, directory.Search{Base: e.Users.Base})
		return err
	})
	if err != nil {
		return err
	}
	var slow []string
	var key string
	for _, l := range e.lookUps() {
		isScan, err := e.isScan(ctx, l, roundTrip+scanTime)
		if err != nil {
			return err
		}
		if isScan && !slices.Contains(slow, l.attribute) {
			slow, key = append(slow, l.attribute), cmp.Or(key, l.key)
		}
	}
	if len(slow) > 0 {
		e.warn(key, fmt.Sprintf("a look-up by %s goes through every entry, so there seems to be no index", strings.Join(slow, " or ")), e.indexFix(slow))
	}
	return nil
}

func (e *exam) lookUps() []lookUp {
	var lookUps []lookUp
	for _, c := range e.Collections() {
		for _, rule := range append(c.Mapping.Bindings(scim.PathExternalID), c.Name()) {
			lookUps = append(lookUps, lookUp{table(c) + "." + rule.Key, c.Base, rule.To, nobody})
		}
	}
	if e.isAD() { // It always indexes ids and links.
		return lookUps
	}
	lookUps = append(lookUps, lookUp{"users_dn", e.Users.Base, e.ID, nobody})
	for _, link := range e.Links {
		// A link of one class is looked for among that class alone.
		if link.Class == "" {
			lookUps = append(lookUps, lookUp{"base_dn", cmp.Or(e.Root, e.suffix), link.Attribute, dn.RDN{{Attribute: "cn", Value: nobody}}.Under(e.Users.Base)})
		}
	}
	return lookUps
}

func (e *exam) isScan(ctx context.Context, l lookUp, quick time.Duration) (bool, error) {
	took, err := fastest(quick, func() error {
		_, err := e.session.All(ctx, directory.Search{Base: l.base, Filter: where.Equal(l.attribute, l.value), IsNarrow: true})
		return err
	})
	if isOverLimit(err) {
		return true, nil
	}
	return took > quick, err
}

// fastest returns the shortest of a few runs, or the first that is within enough.
func fastest(enough time.Duration, run func() error) (time.Duration, error) {
	best := time.Duration(math.MaxInt64)
	for try := 0; try < tries && best > enough; try++ {
		start := time.Now()
		if err := run(); err != nil {
			return 0, err
		}
		best = min(best, time.Since(start))
	}
	return best, nil
}
