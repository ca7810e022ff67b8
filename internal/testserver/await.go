package testserver

import "time"

// Patience bounds every wait. It is long because it has to hold on a busy machine.
const Patience = 2 * time.Minute

// Await returns once check returns nil, and fails t with check's last error after Patience.
func Await(t TB, what string, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s: %v", what, err)
		}
		time.Sleep(pause)
	}
}
