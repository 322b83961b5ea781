/** Remembers what a function made of a state, for as long as that state lives. */
export function perState<State extends object, Made>(make: (state: State) => Made): (state: State) => Made {
  const made = new WeakMap<State, Made>();
  return (state) => {
    const own = made.get(state) ?? make(state);
    made.set(state, own);
    return own;
  };
}
