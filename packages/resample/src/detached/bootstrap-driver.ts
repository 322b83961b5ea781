// The bootstrap driver is bundled apart, so that a browser bundle of a model that uses it can drop the rest of this package.
export * from '../drivers/bootstrap';
export * from '../drivers/draw-uncertainty';
