import { stableFraction } from "../../service/base/stable-fraction.ts";

/** One named stream of a seed. Separate streams keep the plan the same however their users interleave. */
export function randomStream(seed, name) {
  let drawn = 0;
  const next = () => stableFraction(`${seed} ${name} ${drawn++}`);
  return {
    next,
    between: (min, max) => min + Math.floor(next() * (max - min + 1)),
    chance: (share) => next() < share,
    pick: (items) => items[Math.floor(next() * items.length)],
    shuffled: (items) =>
      items
        .map((item) => ({ item, order: next() }))
        .sort((a, b) => a.order - b.order)
        .map(({ item }) => item),
  };
}
