/** Remembers what `make` gave for equal JSON arguments, so that thousands of alike tests share one prepared value. */
export function memoize<Input, Output>(make: (input: Input) => Output, limit = 1000): (input: Input) => Output {
  const made = new Map<string, Output>();
  return (input) => {
    const key = JSON.stringify(input);
    let output = made.get(key);
    if (output === undefined) {
      if (made.size >= limit) made.clear();
      made.set(key, (output = make(input)));
    }
    return output;
  };
}
