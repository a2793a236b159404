"""MultiPush: plans for teams of car-like robots that rearrange objects by pushing."""
