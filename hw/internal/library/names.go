package library

import "runtime"

// Names lists where a library may be on this system, given its stem and its versions, the newest first.
func Names(stem string, versions ...string) (names []string) {
	switch runtime.GOOS {
	case "windows":
		return []string{stem + ".dll", "lib" + stem + ".dll"}
	case "darwin":
		for _, folder := range []string{"", "/opt/homebrew/lib/", "/usr/local/lib/"} {
			names = append(names, folder+"lib"+stem+".dylib")
		}
		return names
	}
	for _, version := range versions {
		names = append(names, "lib"+stem+".so."+version)
	}
	return names
}
