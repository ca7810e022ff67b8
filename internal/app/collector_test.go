package app_test

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/testserver"
)

func TestTheCollectorsPaceFollowsTheHeap(t *testing.T) {
	awaitPercent := func(least, most uint64) {
		t.Helper()
		testserver.Await(t, fmt.Sprintf("GOGC to be %d to %d", least, most), func() error {
			runtime.GC()
			setting := []metrics.Sample{{Name: "/gc/gogc:percent"}}
			metrics.Read(setting)
			if percent := setting[0].Value.Uint64(); percent < least || percent > most {
				return fmt.Errorf("it is %d", percent)
			}
			return nil
		})
	}
	t.Setenv("GOGC", "")
	app.PaceCollector()
	awaitPercent(200, 600)

	large := make([]byte, 100<<20)
	awaitPercent(50, 50)
	runtime.KeepAlive(large)

	awaitPercent(200, 600)
}
