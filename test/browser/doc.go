// Package browser tests the console of the real binary in headless Chromium.
// It is a module of its own, so that importers of vauthz do not inherit the browser's driver.
package browser
