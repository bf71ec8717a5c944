// Command cr-node plans, simulates and runs a cognitive-radio network.
package main

import "crnode"

func main() { crnode.Main() }
