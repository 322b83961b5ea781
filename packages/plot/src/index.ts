export { drawChart, type DrawOptions } from './draw';
