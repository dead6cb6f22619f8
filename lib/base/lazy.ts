/**
 * Gives `target` properties that are computed when first read, and are plain data from then on.
 * They are enumerable, so copying or saving the object computes them.
 */
export function withLazy<Target extends object, Lazy extends object>(
  target: Target,
  makers: { [Name in keyof Lazy]: () => Lazy[Name] },
): Target & Lazy {
  for (const name of Object.keys(makers) as (keyof Lazy)[]) {
    const make = makers[name];
    const get = (): unknown => {
      const value = make();
      Object.defineProperty(target, name, { value });
      return value;
    };
    Object.defineProperty(target, name, { get, enumerable: true, configurable: true });
  }
  return target as Target & Lazy;
}

/** A function that computes its value on the first call only. */
export function lazy<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => (made ??= { value: make() }).value;
}
